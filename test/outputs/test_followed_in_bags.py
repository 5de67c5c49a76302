"""The followed track in the bag that `plmb track` writes."""

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from samples import S, mounted, poses, write_bag

from plmb_tracker.cli.main import main
from plmb_tracker.settings import MODES
from plmb_tracker.times import stamp_of


@pytest.mark.parametrize("mode", MODES)
def test_nearest_is_ahead_of_a_robot_whose_sensor_is_mounted_backwards(
    mode, tmp_path, capsys, caplog
):
    links = [("odom", "base_link", 0.0), ("base_link", "laser", np.pi)]
    entries = [("/tf_static", 0, mounted(*link[:2], (0, 0, 0), yaw=link[2])) for link in links]
    for step in range(1, 90):  # The one ahead is seen for 3 s, and the one behind throughout.
        seen = [(1.0, 0.02 * step), (-2.0 - 0.05 * step, 0.0)][: 1 + (step <= 30)]
        entries.append(("/legs", step * S // 10, poses(step * S // 10, "laser", seen)))
    given, config, out = write_bag(tmp_path / "in", entries), tmp_path / "c.yaml", tmp_path / "out"
    assert main(["init", str(given)]) == 0
    printed = capsys.readouterr().out

    def followed(choice):
        config.write_text(f"{printed}    output.follow: {choice}\n")
        options = ["--config", str(config), "--mode", mode, "--out", str(out)]
        assert main(["track", str(given), *options]) == 0
        with AnyReader([out]) as bag:
            kept = [each for each in bag.messages() if each[0].topic in ("/followed", "/tf")]
            return [bag.deserialize(data, connection.msgtype) for connection, _, data in kept]

    messages = followed("nearest")
    found = {stamp_of(m.header.stamp) / S: m.pose.position.x for m in messages[::2]}
    assert list(found.values()) == pytest.approx([2 + t / 2 for t in found], abs=0.3)
    assert min(found) < 1 and max(found) == 7
    assert {message.transforms[0].child_frame_id for message in messages[1::2]} == {"followed"}
    assert (
        not followed("r9s9n9")
        and "no track has that label" in caplog.text + capsys.readouterr().err
    )
