/** A router's address on the link that it puts a flow onto, or null where that is not known. */
export type Hop = string | null;

/** The links from an agent towards a source, its own first. The TTL rises by one with each. */
export type Path = readonly Hop[];
