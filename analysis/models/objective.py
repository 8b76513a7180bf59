"""Objective measures of a study, and how well they predict its votes."""
