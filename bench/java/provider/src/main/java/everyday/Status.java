package everyday;

public enum Status { PAID, SHIPPED }
