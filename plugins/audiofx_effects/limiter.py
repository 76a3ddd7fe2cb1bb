"""A true-peak limiter, which turns all channels down together."""

from audiofx.plugin import Effect, Limiter, Meter, Setting, Settings, Tuning, db_to_gain


class PeakLimiter(Effect):
    name = "limiter"
    summary = "Keeps true peaks under a ceiling, and leaves quieter audio as it is"
    settings = (
        Setting("ceiling_db", -1, "The highest true peak", -60, 20, "dB"),
        Setting("release_ms", 80, "The time constant as the gain recovers", 1, 2000, "ms"),
    )
    meters = (Meter("gain_reduction_db", "Gain reduction", 0, 24, "dB"),)

    def build(self, settings: Settings, rate_hz: float, channels: int) -> Limiter:
        tuning = Tuning(_tune, settings)
        return Limiter(rate_hz, channels, true_peak=True, tuning=tuning, meter="gain_reduction_db")


def _tune(ceiling_db: float, release_ms: float) -> dict[str, float]:
    return dict(threshold=db_to_gain(ceiling_db), release_s=release_ms / 1000)
