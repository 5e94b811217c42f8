"""The settings that give a simulated link its SNR."""

from dataclasses import dataclass

from ._parameter import Heading, setting


@dataclass(frozen=True, kw_only=True)
class Levels:
    """SNRs, or the transmit powers and the noise power from which they follow."""

    snr: list[float] | None = setting(
        Heading.CHANNEL, list[float], "The simulated SNR per slot in dB.  [default: high]"
    )
    power_dbm: list[float] | None = setting(
        Heading.CHANNEL, list[float], "The transmit power. With --noise-dbm, it replaces --snr."
    )
    noise_dbm: float | None = setting(Heading.CHANNEL, float, "The receiver's noise power.")

    def snrs_db(self) -> list[float]:
        """Returns the SNRs in dB, which are either `snr` or `power_dbm` minus `noise_dbm`."""
        if self.power_dbm is None and self.noise_dbm is None:
            return self.snr or []
        if self.snr is not None or self.power_dbm is None or self.noise_dbm is None:
            raise ValueError("give either `snr_db`, or both `power_dbm` and `noise_dbm`")
        if max(abs(level) for level in [*self.power_dbm, self.noise_dbm]) > 300:
            raise ValueError("`power_dbm` and `noise_dbm` must be from -300 to 300")
        return [round(power - self.noise_dbm, 9) for power in self.power_dbm]
