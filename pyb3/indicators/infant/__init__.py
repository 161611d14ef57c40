"""Infant mortality from under-five mortality, by the three methods of UN IGME."""
