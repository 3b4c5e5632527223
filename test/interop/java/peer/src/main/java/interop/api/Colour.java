package interop.api;

public enum Colour { RED, GREEN }
