"""The modes of the floors' lateral motion (Blejwas and Bresler 1979, Eq. 6.1 to 6.4 and 6.33)."""

from dataclasses import dataclass

import numpy as np

from fragility_db.frame.model.structure import Structure
from reelfoot_core.arrays import Floats
from reelfoot_core.errors import InputError

# Modes whose squared frequencies differ by less than this share of the highest count as one.
_SAME_MODE = 1e-10
_INVERSE_ITERATIONS = 3


@dataclass(frozen=True, eq=False)
class Modes:
    """`shape` is the first mode, with a generalised mass of 1 (Eq. 6.3)."""

    periods_s: Floats
    shape: Floats
    #: The roof's displacement over the oscillator's.
    participation_factor: float
    mass_share: float


def elastic_modes(structure: Structure) -> Modes:
    """The modes before any hinge forms, with P-delta if the structure has it."""
    masses = structure.masses
    root = np.sqrt(masses)
    squares, vectors = np.linalg.eigh(structure.lateral_forces[:, structure.floors] / np.outer(root, root))
    shape = vectors[:, 0] / root * np.copysign(1, vectors[:, 0] @ root)
    if squares[0] <= _SAME_MODE * squares[-1]:
        story = structure.most_drifting_story(shape)
        raise InputError(
            f"The structure is unstable: story {story} has too little lateral stiffness to stand",
            "Check its stiffness and the weight above it against [units].",
            key=next(hinge.key for hinge in structure.hinges if hinge.member.story == story),
        )
    excitation = float(masses @ shape)
    periods_s = 2 * np.pi / np.sqrt(squares)
    return Modes(periods_s, shape, excitation * float(shape[-1]), excitation**2 / float(masses.sum()))


def first_mode_near(shape: Floats, stiffness: Floats, masses: Floats) -> Floats:
    """The first mode of a tangent stiffness, which may be singular, indefinite or not quite symmetric.

    Inverse iteration from `shape` picks, of several equal mechanisms, the blend that is nearest to it.
    """
    dynamic = stiffness / masses[:, None]
    squares = np.linalg.eigvals(dynamic).real
    shift = squares.min() - _SAME_MODE * max(np.abs(squares).max(), 1.0)
    for _ in range(_INVERSE_ITERATIONS):
        shape = normalised(np.linalg.solve(dynamic - shift * np.eye(len(masses)), shape), masses)
    return shape


def normalised(shape: Floats, masses: Floats) -> Floats:
    """With a generalised mass of 1, and its centre of mass moving forwards."""
    return shape / np.copysign(np.sqrt(masses @ shape**2), masses @ shape)
