from carapana.cli import main

main()
