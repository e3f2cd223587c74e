//! Pictures of models, as SVG or as DOT for Graphviz.
//!
//! ```
//! # use hybridsim_files::diagram::{Diagram, Line, Shape};
//! let mut diagram = Diagram::new("queue");
//! let server = diagram.group("server", None);
//! let waiting = diagram.node(Shape::Place, "waiting\n3 tokens", None);
//! let serve = diagram.node(Shape::Timed, "serve", Some(server));
//! diagram.edge(waiting, serve, Line::Arrow, "2");
//! assert!(diagram.to_dot().contains("n0 -> n1"));
//! assert!(diagram.to_svg()?.starts_with("<svg"));
//! # Ok::<(), hybridsim_files::file::FileError>(())
//! ```

// A picture is made in four steps. `layers` gives each node of the `graph` a row, `layout` adds a bend wherever
// an edge crosses a row, `grid` orders and places the nodes and bends of each row, and `curves` joins them for
// `svg`. `dot` leaves all that to Graphviz.
mod curves;
mod dot;
mod graph;
mod grid;
mod layers;
mod layout;
mod spot;
mod svg;

pub use graph::{Diagram, GroupId, Line, NodeId, Shape};
