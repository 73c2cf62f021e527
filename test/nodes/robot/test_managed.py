"""The lifecycle node."""

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from std_msgs.msg import Float64, UInt8MultiArray
from std_srvs.srv import Trigger

from dmed_ros.nodes.toolkit.wire import best_effort


def succeeds(lab, **transition):
    request = ChangeState.Request(transition=Transition(**transition))
    return lab.call(ChangeState, "/c/dmed_node/change_state", request).success


def change(lab, label):
    assert succeeds(lab, label=label)


def test_a_transition_that_the_state_lacks_is_refused_and_ends_nothing(lab):
    """By id, as Nav2's manager asks."""
    node = lab.start("managed_dmed_node", "/c")
    lab.publish("/c/reading", Float64(data=9.0))
    change(lab, "configure")
    change(lab, "activate")
    assert not succeeds(lab, id=Transition.TRANSITION_CONFIGURE)
    lab.agree("c", 9, 0)
    change(lab, "deactivate")
    assert not succeeds(lab, id=Transition.TRANSITION_DEACTIVATE)
    assert not succeeds(lab, id=200)
    change(lab, "activate")
    lab.agree("c", 9, 0)
    assert node.interrupt().wait() == 0


@pytest.mark.slow
@pytest.mark.sampled(1)
@pytest.mark.parametrize("ending", ["deactivate", "shutdown"])
def test_it_takes_part_only_while_it_is_active(lab, ending):
    lab.robots({"a": 1, "b": 2}, rule="census", link_timeout_rounds=10**6)
    node = lab.start("managed_dmed_node", "/c", rule="census", rate=50, shared_topic="/air")
    lab.publish("/c/reading", Float64(data=9.0))
    packets = lab.watch("/c/dmed/outbox", UInt8MultiArray, best_effort())
    change(lab, "configure")
    lab.told("/c/dmed_node", "Not active.")
    lab.agree("ab", 1.5, 0)
    assert not lab.call(Trigger, "/c/dmed/reset", Trigger.Request()).success
    assert (packets, lab.medians("c"), lab.settled("c")) == ([], [], None)

    change(lab, "activate")
    lab.agree("abc", 2, 0)
    lab.until(lambda: lab.settled("c"))
    change(lab, ending)
    lab.agree("ab", 1.5, 0)  # its goodbye, since no vote expires here
    lab.until(lambda: lab.settled("c") is False)
    if ending == "deactivate":
        change(lab, "activate")
        lab.agree("abc", 2, 0)
    assert node.interrupt().wait() == 0
