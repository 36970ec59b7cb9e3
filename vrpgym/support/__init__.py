"""What every other folder uses: errors, limits, text files, configs, locks and the env ids."""
