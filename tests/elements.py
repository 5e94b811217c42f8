"""The two states of a sample element, and helpers that write them as CSV in any layout."""

import numpy as np

ROWS = [
    (5150, "off", -1.75, -57.5),
    (5150, "on", -4.78, 47.5),
    (5875, "off", -1.89, 175.4),
    (5875, "on", -3.19, -16.7),
]
EXPECTED = np.reshape(
    [10 ** (db / 20) * np.exp(1j * np.radians(deg)) for *_, db, deg in ROWS], (2, 2)
)


def table(header, row="{mhz},{state},{db},{deg}", rows=ROWS):
    def line(mhz, state, db, deg):
        value = 10 ** (db / 20) * np.exp(1j * np.radians(deg))
        return row.format(
            mhz=mhz,
            ghz=mhz / 1e3,
            hz=mhz * 10**6,
            state=state,
            db=db,
            loss=-db,
            deg=deg,
            rad=np.radians(deg),
            size=abs(value),
            power=abs(value) ** 2,
            z=value,
        )

    return "\n".join([header, *(line(*values) for values in rows)]) + "\n"


def saved(folder, content, name="element.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def assert_states(response, names=None):
    """Asserts that the response holds the states of `ROWS`."""
    assert np.allclose(response.states([5.15e9, 5.875e9]), EXPECTED)
    assert names in (None, response.names)
