"""What a simulation returns, shows and stores."""
