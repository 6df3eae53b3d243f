"""Reading series from the files that markets publish and people re-save."""
