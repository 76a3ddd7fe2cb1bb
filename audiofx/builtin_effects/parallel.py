"""The `parallel` effect: chains side by side, summed."""

from typing import TYPE_CHECKING, Any

from audiofx.common.errors import SettingError
from audiofx.host.effect import Commit, Effect, all_of
from audiofx.host.settings import Setting, Settings

if TYPE_CHECKING:
    from audiofx.pipelines.base import Pipeline


class ParallelEffect(Effect):
    name = "parallel"
    summary = "Chains side by side, summed with their latencies lined up"
    settings = (
        Setting(
            "branches",
            None,
            "Lists of effects, in a preset or in Python; an empty one is the dry sound",
            kind="branches",
            required=True,
        ),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.pipelines.chain import Chain
        from audiofx.pipelines.composite import Parallel

        branches = [Chain(rate_hz, channels, steps) for steps in settings["branches"]]
        counts = [branch.out_channels for branch in branches]
        if len(set(counts)) > 1:
            raise SettingError(
                f"The branches give {', '.join(map(str, counts))} channels, which cannot be "
                "summed; end them with a mix that gives each as many."
            )
        return Parallel(branches)

    def prepare_change(self, pipeline: Any, old: Settings, new: Settings) -> Commit | None:
        """Change the running branches in place, unless one's latency or channels would change."""
        from audiofx.pipelines.chain import prepare_effects

        if len(old["branches"]) != len(new["branches"]):
            return None
        commits = []
        for branch, steps in zip(pipeline.branches, new["branches"], strict=True):
            commit, *shape = prepare_effects(branch, steps)
            if shape != [branch.delay_frames, branch.out_channels]:
                return None
            commits.append(commit)
        return all_of(commits)
