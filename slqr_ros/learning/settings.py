"""The `learning` group of a scenario."""

from dataclasses import dataclass

from slqr_ros.schema import setting


@dataclass(frozen=True)
class LearningSettings:
    """How the policies are learned."""

    algorithm: str = setting(
        'off_policy', 'How the assist is learned live.', choices=('off_policy', 'on_policy')
    )
    estimator: str = setting(
        'auto', 'auto chooses from the data.', choices=('auto', 'paper', 'instrumental')
    )
