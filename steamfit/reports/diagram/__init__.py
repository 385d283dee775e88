"""The flow diagram: chains of equipment become rows of cards, and wires find their way between them."""

from steamfit.reports.diagram.drawing import FlowDiagram

__all__ = ["FlowDiagram"]
