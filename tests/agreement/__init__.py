"""Holds ribtide against real routers.

    scripted neighbours --BGP--> a real router --BMP--> relay --> ribtide

A seed chooses the neighbours, the router's settings and a series of steps. A step is a few operations with no
pause between them, and then a quiet point. There the checks compare ribtide with three witnesses: the router's
own tables, the neighbours' record of what they sent, and a transcript of the BMP bytes that shares no code with
ribtide. Start reading at trial.py.
"""
