"""Translates the Python argument names in the library's messages into command-line flags."""

import re


def with_flag_names(message: str) -> str:
    """Replaces each backticked argument name in a message with its flag, such as --ris-bits."""
    renamed = {
        "snr_db": "snr",
        "ebn0_db": "ebn0",
        "nakagami_m": "nakagami",
        "phase_noise_deg": "phase-noise",
        "direct_gain_db": "direct-gain",
        "incident_k": "rician-k",
        "methods": "method",
        "detect": "own-detector",
        "rotation_deg": "rotation",
        "rotation_deg_per_slot": "rotation-rate",
        "rotation_error_deg": "rotation-error",
        "doppler_per_frame": "doppler",
        "delay_frames": "feedback-delay",
        "error_db": "estimation-error",
        "reflected_k": "rician-k",
        "paths.incident.k": "rician-k",
        "paths.direct.gain_db": "direct-gain",
        "users.gain_dbi": "receiver-gain",
        "source_gain_dbi": "antenna-gain",
        "transmitter.gain_dbi": "antenna-gain",
        "transmitter.position": "source-angle",
        "users.position": "target-angle",
        "users.roll_deg": "rotation",
        "states": "element-response",
        "source_deg": "source-angle",
        "target_deg": "target-angle",
        "source_elevation_deg": "source-elevation",
        "target_elevation_deg": "target-elevation",
        "angles_deg": "angles",
        "arrays": "channel-arrays",
        "sample_format": "format",
        "echoes": "echo",
        "dc_offset_db": "dc-offset",
        "tx_gain_db": "tx-gain",
        "rx_gain_db": "rx-gain",
    }
    message = re.sub(r"`users\[\d+]", "`users", message)
    return re.sub(
        r"`([\w.]+)`", lambda m: "--" + renamed.get(m[1], m[1]).replace("_", "-"), message
    )
