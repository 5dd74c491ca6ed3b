"""Propose a change of density for a target. It estimates nothing under one."""
