"""From a Pyomo model to compiled derivatives, IPOPT and sensitivities. Knows nothing of plants."""
