from knjax.cli import main

main()
