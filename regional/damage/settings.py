"""The run file's `[damage]` section: the choices that HAZUS's manuals leave open."""

from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import Field

from fragility_db.capacity.hazus import Edition
from fragility_db.tables.scatter import SCATTER_LONG, SCATTER_SHORT
from reelfoot_core.measures import PGA
from reelfoot_core.settings import Settings, Share
from regional.damage.carried import Carrying

Beta = Annotated[float, Field(ge=0, le=1.5)]


class DamageSettings(Settings):
    #: Fold the hazard's sigma, where it has one, into the probabilities.
    use_sigma: bool = True
    #: The scatter of ground motion that HAZUS's betas already hold, at short and at long periods.
    ground_motion_beta_short: Beta = SCATTER_SHORT
    #: The same at long periods.
    ground_motion_beta_long: Beta = SCATTER_LONG
    #: The same for the betas of a conventional table. Default: what the table states.
    conventional_ground_motion_beta: Beta | None = None
    #: Default: "2003" for derived and published betas, which were made with it; else "current".
    capacity_edition: Edition | None = None
    #: The share of acceleration-sensitive components that stand on the ground and feel PGA.
    #: "by_height_if_pga" is "by_height" under a hazard that has PGA, and else none.
    ground_level_share: Share | Literal["by_height", "by_height_if_pga"] = 0.0
    #: Whether the hysteretic damping that outlasts the shaking steps at M 5.5 and 7.5, as in HAZUS.
    kappa_in_magnitude: Literal["steps", "interpolated"] = "steps"
    #: Take nonstructural damage to be complete wherever structural damage is.
    complete_structure_ruins_all: bool = False
    #: Under the conventional method, take nonstructural damage to be in the structure's state.
    nonstructural_follows_structure: bool = False
    #: Also evaluate stock HAZUS by the capacity spectrum method, where the hazard allows.
    beside_hazus: bool = False
    #: In a sequence, a damaged building meets the next earthquake with state-dependent curves.
    weakening: bool = True
    #: In a sequence, a building keeps its own strength, so one that has stood is likelier to stand again.
    same_buildings: bool = False
    #: In a sequence, people have left the buildings with extensive damage. Ruined ones are always empty.
    extensive_is_evacuated: bool = True

    @property
    def carrying(self) -> Carrying:
        return Carrying(self.weakening, self.same_buildings, self.extensive_is_evacuated)

    def under(self, offered: Collection[str]) -> Self:
        """The settings for a hazard that has these measures."""
        if self.ground_level_share == "by_height_if_pga" and PGA not in offered:
            return self.model_copy(update={"ground_level_share": 0.0})
        return self
