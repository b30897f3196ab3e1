"""The colours that the charts and the pages share."""

import colorsys

INK, MUTED, GRID, ACCENT, ALERT = "#1f2937", "#6b7280", "#e5e7eb", "#2563a8", "#d11a1a"
STATES = {  # of a machine, under the names of `MachineStates`
    "processing": "#4a8fd0",
    "setup": INK,
    "blocked": "#d97706",
    "down": ALERT,
    "idle": GRID,
    "off": "#aab2bd",
}
SERIES = (ACCENT, "#d97706", "#15803d", "#9333ea", "#be185d", "#0e7490", MUTED, "#854d0e")  # of lines and points

# Light enough to carry dark labels, and without the red and greys that stand for lateness, setups and time off.
_COLOURS = (
    *("#6aa9e0", "#f6b04e", "#6cc38b", "#b79ae3", "#ecdc5e", "#58c9cf", "#ee9fcb", "#b5d264", "#c9a27c", "#8f9cf0"),
    *("#b5dcf7", "#fbd9a5", "#b4e8c3", "#e0c8f5", "#bfae3d", "#3fae9c", "#d47fd0", "#86ac4c", "#e58f55", "#7fa6b8"),
)
_DISTINCT_COLOURS = 60


def palette(count: int) -> list[str]:
    """Colours for `count` things; the first are the easiest to tell apart, and after sixty they repeat."""
    colours = list(_COLOURS)
    for index in range(_DISTINCT_COLOURS - len(colours)):
        hue = 0.07 + 0.83 * (index * 0.618034 % 1)
        channels = colorsys.hls_to_rgb(hue, (0.62, 0.82, 0.72)[index % 3], (0.45, 0.75)[index % 2])
        colours.append("#" + "".join(f"{round(255 * channel):02x}" for channel in channels))
    return [colours[index % len(colours)] for index in range(count)]
