from bladepulse_gateway.cli.main import main

main()
