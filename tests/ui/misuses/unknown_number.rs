use hybridsim::prelude::*;

fn main() {
    spawn(hold(draw(Exp1)));
}

fn recorded() {
    tally("size").record(stream("sizes").draw(Exp1));
}
