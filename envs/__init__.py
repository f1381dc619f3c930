"""Gymnasium environments in which every decision is a set of tokens and a mask."""
