from ucev.cli import main

main()
