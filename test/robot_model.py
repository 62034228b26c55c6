"""A simulated robot that takes a speed, its target and its driver, for turtlebot.yaml."""

import math
import random

import numpy as np

from slqr_ros import api


class Robot:
    def __init__(self, seed):
        self._rng, self._whim = random.Random(seed), 0.0
        self._gap, self._lead, self.speed = 0.6, 0.11, 0.0

    def range(self):
        return self._gap + self._rng.gauss(0, 0.002)

    def stick(self):
        """The acceleration that the driver wants."""
        return 0.5 * (self._gap - 0.6) + 0.8 * (self._lead - self.speed) + self._whim

    def advance(self, speed, dt):
        gauss, root = self._rng.gauss, math.sqrt(dt)
        self._gap, self.speed = self._gap + (self._lead - speed) * dt, speed
        self._lead += 0.04 * (0.11 - self._lead) * dt + gauss(0, 0.004 * root)
        self._whim += -self._whim * dt + gauss(0, 0.025 * root)


def takeover_gain(scenario, t, x, u_h):
    """Return the row of K for the acceleration that this drive teaches."""
    experience = api.Experience(scenario.problem, scenario.learning)
    experience.add(api.Samples(np.array(t), np.array(x), np.array(u_h), np.zeros_like(u_h)))
    verdict = api.solve(experience).takeover
    assert verdict.policy, verdict.reason
    return verdict.policy.K[0]
