"""Traces a scene of Sionna RT, and saves a wideband channel that gr-ris reads.

Sionna RT has no surfaces, so the surface is declared as an array of antennas, and its two hops are
traced one after the other. Run this in Sionna's own environment: it does not import gr-ris.
"""

import argparse

import drjit
import mitsuba
import numpy as np
from sionna import rt

ELEMENT_EXPONENT = 0.285  # An element's field falls as this power of the cosine, as in gr-ris.


def element_pattern(theta, phi):
    """An element's gain is that of its area, which is a quarter of a square wavelength."""
    ahead = drjit.maximum(drjit.sin(theta) * drjit.cos(phi), 1e-30)
    return mitsuba.Complex2f(np.sqrt(np.pi) * ahead**ELEMENT_EXPONENT, 0)


def array(rows, columns, pattern="iso"):
    return rt.PlanarArray(num_rows=rows, num_cols=columns, pattern=pattern, polarization="V")


def traced(scene, sender, receivers, offsets_hz):
    """Each end is (array, positions, yaw). Returns the gains as (subcarriers, to, from)."""
    for name in [*scene.transmitters, *scene.receivers]:
        scene.remove(name)
    scene.tx_array, scene.rx_array = sender[0], receivers[0]
    for kind, (_, positions, yaw) in [(rt.Transmitter, sender), (rt.Receiver, receivers)]:
        for k, position in enumerate(positions):
            scene.add(kind(f"{kind.__name__}{k}", position, orientation=[yaw, 0, 0]))
    paths = rt.PathSolver()(scene, max_depth=3)
    gains = paths.cfr(offsets_hz, normalize_delays=False, out_type="numpy")[..., 0, :]
    return np.moveaxis(gains.reshape(np.prod(gains.shape[:2]), -1, len(offsets_hz)), 2, 0)


def main():
    def place(text):
        return [float(each) for each in text.split(",")]

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", help="the .npz file to write")
    parser.add_argument("--scene", help="an XML file, or a scene of Sionna's  [default: empty]")
    parser.add_argument("--station", type=place, required=True, metavar="X,Y,Z")
    parser.add_argument("--surface", type=place, required=True, metavar="X,Y,Z")
    parser.add_argument("--user", type=place, required=True, metavar="X,Y,Z", action="append")
    parser.add_argument("--yaw", type=float, default=0, help="degrees from +x to the normal")
    parser.add_argument("--antennas", type=int, default=4)
    parser.add_argument("--rows", type=int, default=16)
    parser.add_argument("--columns", type=int, default=16)
    parser.add_argument("--frequency", type=float, default=3.5e9)
    parser.add_argument("--bandwidth", type=float, default=20e6)
    parser.add_argument("--subcarriers", type=int, default=64)
    flags = parser.parse_args()

    rt.register_antenna_pattern(
        "element",
        lambda **settings: rt.PolarizedAntennaPattern(v_pattern=element_pattern, **settings),
    )
    scene = rt.load_scene(flags.scene and getattr(rt.scene, flags.scene, flags.scene))
    scene.frequency = flags.frequency
    count = flags.subcarriers
    offsets = (np.arange(count) - (count - 1) / 2) * flags.bandwidth / count
    station, users = (array(1, flags.antennas), [flags.station], 0), (array(1, 1), flags.user, 0)
    surface = (
        array(flags.rows, flags.columns, "element"),
        [flags.surface],
        float(np.radians(flags.yaw)),
    )
    # Sionna numbers the elements column by column, and gr-ris row by row.
    order = np.arange(flags.rows * flags.columns).reshape(flags.columns, flags.rows).T.ravel()
    np.savez(
        flags.out,
        ris_draws_format=1,
        offsets_hz=offsets,
        antennas=[1] * len(flags.user),
        D=traced(scene, station, users, offsets)[None],
        H=traced(scene, station, surface, offsets)[None, :, order],
        G=traced(scene, surface, users, offsets)[None][..., order],
    )


if __name__ == "__main__":
    main()
