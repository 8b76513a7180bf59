// For a device's side pages: keeps the device present, and takes it back when the operator says so.

import { Link, followOperator } from "./link.js";

const link = new Link({ query: () => ({ session: link.state?.session?.id ?? "" }), onState: followOperator });
link.poll();
