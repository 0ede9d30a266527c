"""From files to the working copy: each photo decoded once, and reduced."""
