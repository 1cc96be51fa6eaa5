"""Changes of waveform or frequency, from where each window finds its likes."""
