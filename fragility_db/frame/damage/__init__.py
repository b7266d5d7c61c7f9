"""From the steps of a pushover to damageability indices."""
