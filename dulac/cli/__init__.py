"""The command line. A subcommand is the ``command`` of a module named in ``main.COMMANDS``::

    @click.command(epilog=example("dulac normal-form pendulum.ode --order 5"))
    @file_argument
    @order_option
    @at_option
    @click.option("--inverse", is_flag=True, help="Also give the inverse transformation.")
    @shared_options(singular=True)
    def command(file: Path, **options: object) -> None:
        '''Poincaré–Dulac normal form.'''
        from dulac.commands.normal_form import normal_form

        run(normal_form, file, **options)

The decorators are in ``options`` and `run` is in ``output``. An `InputError` may be raised
anywhere.
"""
