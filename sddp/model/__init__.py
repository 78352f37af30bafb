"""A system becomes Pyomo rules, one module per component, and then the solver's stages."""
