"""Nodes as child processes, in a network of their own on this machine."""

from __future__ import annotations

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from plmb_tracker.ros.startup.node_plan import NODE_MODULE, NodeSpec

_GLOBAL_TOPICS = ("clock", "diagnostics", "tf", "tf_static")
_GRACE = 5.0  # s between SIGTERM and SIGKILL


def stay_on_this_machine() -> None:
    """Keep the nodes of this process and its children off the network."""
    humble = os.environ.get("ROS_DISTRO") == "humble"
    os.environ.update(
        {"ROS_LOCALHOST_ONLY": "1"} if humble else {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    )
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)


class Processes:
    """The domain keeps others' traffic away, and the namespace does so if a domain is shared."""

    def __init__(self) -> None:
        self.domain = int(os.environ.get("ROS_DOMAIN_ID") or 32 + secrets.randbelow(70))
        self.namespace = f"/plmb_{secrets.token_hex(4)}"
        remaps = [f"__ns:={self.namespace}", *(f"/{name}:={name}" for name in _GLOBAL_TOPICS)]
        self.arguments = ["--ros-args", "--disable-external-lib-logs"]
        self.arguments += [word for remap in remaps for word in ("-r", remap)]
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self._folder = tempfile.TemporaryDirectory(prefix="plmb-")

    def start(self, spec: NodeSpec, prefix: Sequence[str] = ()) -> None:
        """Start a node, under a command such as `ip netns exec NAME` if `prefix` gives one."""
        parameters = spec.write_parameters(Path(self._folder.name))
        command = [*prefix, sys.executable, "-m", NODE_MODULE, spec.executable, str(os.getpid())]
        command += [*self.arguments, "-r", f"__node:={spec.name}", "--params-file", str(parameters)]
        with self._log_path(spec.name).open("wb") as log:
            self.running[spec.name] = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"ROS_DOMAIN_ID": str(self.domain)},
            )

    def log(self, name: str) -> str:
        """Return what a node has printed."""
        return self._log_path(name).read_text(errors="replace")

    def check(self) -> None:
        """Raise ChildProcessError if a node has ended."""
        for name, process in self.running.items():
            if process.poll() is not None:
                last = self.log(name).strip().rpartition("\n")[2] or "it printed nothing"
                raise ChildProcessError(f"{name} ended with status {process.returncode}: {last}")

    def close(self) -> None:
        """Stop every node."""
        for process in self.running.values():
            process.terminate()
        for process in self.running.values():
            try:
                process.wait(_GRACE)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._folder.cleanup()

    def _log_path(self, name: str) -> Path:
        return Path(self._folder.name, f"{name}.log")
