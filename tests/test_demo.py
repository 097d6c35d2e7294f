from stepwatch.workflows.demo import STEPS, replay_demo


def test_the_demo_finds_each_step_on_micropython(micropython):
    runtime, found = replay_demo()
    assert runtime.startswith("MicroPython")
    for alarm, (row, shift) in zip(found, STEPS.items(), strict=True):
        assert 0 <= alarm.row - row < 100 and alarm.shift * shift > 0
