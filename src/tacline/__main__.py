from tacline.cli.main import app

app(prog_name="tacline")
