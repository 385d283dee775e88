"""How the equipment of a plant is joined."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Connection:
    source: str
    source_port: str
    target: str
    target_port: str
    kind: str  # water, gas, heat or shaft

    @property
    def name(self) -> str:
        return f"{self.source}.{self.source_port}"
