"""Fitting an atlas to specimens whose nuclei carry names, and finding out how well it will name others."""
