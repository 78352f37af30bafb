"""Solve any linear multistage problem, written as Pyomo blocks with named states."""
