"""Naming flags in the library's messages, which name Python's arguments."""

import re


def with_flag_names(message: str) -> str:
    """Replaces each backticked argument name in a message with its flag, such as --ris-bits."""
    renamed = {
        "snr_db": "snr",
        "rotation_deg": "rotation",
        "rotation_deg_per_slot": "rotation-rate",
        "rotation_error_deg": "rotation-error",
        "doppler_per_frame": "doppler",
        "delay_frames": "feedback-delay",
        "error_db": "estimation-error",
        "incident_k": "rician-k",
        "reflected_k": "rician-k",
        "direct_gain_db": "direct-gain",
        "receiver_gain_dbi": "receiver-gain",
        "source_gain_dbi": "antenna-gain",
        "receiver_roll_deg": "rotation",
        "states": "element-response",
        "source_deg": "source-angle",
        "target_deg": "target-angle",
        "angles_deg": "angles",
        "arrays": "channel-arrays",
        "sample_format": "format",
        "echoes": "echo",
        "dc_offset_db": "dc-offset",
        "tx_gain_db": "tx-gain",
        "rx_gain_db": "rx-gain",
    }
    return re.sub(r"`(\w+)`", lambda m: "--" + renamed.get(m[1], m[1]).replace("_", "-"), message)
