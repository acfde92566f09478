"""Recipes, their stages, and the passes that the stages run."""
