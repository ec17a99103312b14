"""Hypothesis mixes commands, time and mishaps, and shrinks any failure."""

from hypothesis import settings, strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    rule,
    run_state_machine_as_test,
)
import pytest

from ..node.world import NodeWorld
from ..world import MODELS, WIRINGS, World

pytestmark = pytest.mark.both_interfaces


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "kind", [World, pytest.param(NodeWorld, marks=pytest.mark.i2c_only)]
)
def test_the_light_equals_the_state_whatever_happens(rig, model, kind):
    run_machine(rig, model, kind)


@pytest.mark.i2c_only
@pytest.mark.parametrize("board", WIRINGS)
def test_so_it_does_where_the_bank_or_the_groups_change_members(rig, board):
    run_machine(rig, board, World)


def run_machine(rig, board, kind):
    run = rig.hass.loop.run_until_complete

    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.world = kind()
            run(self.world.start(rig, board))

        @rule(
            step=st.sampled_from(list(kind.STEPS)),
            random=st.randoms(use_true_random=True),
        )
        def take(self, step, random):
            run(getattr(self.world, step)(random))

        @invariant()
        def is_safe(self):
            self.world.check()

        def teardown(self):
            try:
                run(self.world.settle())
                self.world.check()
            finally:
                run(self.world.stop())

    run_state_machine_as_test(
        Machine,
        settings=settings(
            max_examples=25, stateful_step_count=30, report_multiple_bugs=False
        ),
    )
