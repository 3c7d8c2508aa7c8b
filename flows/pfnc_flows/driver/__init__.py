"""Decide which days need cleaning, and run their steps in order: as Prefect tasks, or without Prefect."""
