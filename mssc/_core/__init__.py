"""What everything above the engines needs: options, threads, and the engines' interface."""
