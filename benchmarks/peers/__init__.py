"""The same work in steamfit and in a peer, with a check that the answers agree. Needs the extra `peers`."""

from benchmarks.peers import nl_file, tespy_cycle


def run() -> list[dict]:
    return tespy_cycle.run() + nl_file.run()
