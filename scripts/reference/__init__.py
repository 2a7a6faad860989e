"""The pages of the reference that follow from the code. scripts/generate writes them.

Each page has a template in this folder, whose {{marks}} one of the modules here fills in.
"""
