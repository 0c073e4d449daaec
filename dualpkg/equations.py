"""Lambdified from model.py by `python -m dualpkg.model`. Edit that file, not this one."""

# mypy: ignore-errors
import numpy

from .jit import formula


@formula
def running_cost(z, u):
    return u**2 + z**2


@formula
def control_effect(y1, y2, y0):
    return y0*abs(2*y1 - 1) + (1 - y0)*abs(2*y2 - 1)


@formula
def beliefs(o1, o2):
    return (o1/(o1 + 1), 1/(o2 + 1),)


@formula
def odds_rates(y1, y2, effort):
    x0 = 4*effort
    return (x0*y1, -x0*(y2 - 1),)


@formula
def middle_distance(start, u, effect, h):
    x0 = effect*h*u
    return (1/2)*start - 1/4*x0 + 0.28209479177387814*numpy.sqrt(2*h + 3.1415926535897932*(start - 1/2*x0)**2)


@formula
def middle_costate(z, end, h):
    x0 = 2*numpy.pi*z**2
    return x0*(end + h*z)/(h + x0)


@formula
def odds_adjoints(y1, y2, y0, effort, push, lambda_o1, lambda_o2):
    x0 = 2*effort
    x1 = push*(0.0 if 1 - 2*y2 == 0 else numpy.copysign(1, 1 - 2*y2))
    return (2*(y1 - 1)**2*(-lambda_o1*x0 + push*y0*(0.0 if 2*y1 - 1 == 0 else numpy.copysign(1, 2*y1 - 1))), -2*y2**2*(lambda_o2*x0 + x1*y0 - x1),)


@formula
def quadratic_term(y1, y2, lambda_o1, lambda_o2):
    return 4*lambda_o1*y1 - 4*lambda_o2*(y2 - 1) + 1


@formula
def linear_term(lambda_z, effect):
    return -effect*lambda_z


@formula
def minimiser(A, B, U):
    return ((min(U, max(0, -1/2*B/A))) if (A > 0) else (U) if (A*U + B < 0) else (0))


@formula
def resolved(I, gap, g_1, g_2, p_1, p_2):
    x0 = (1/8)*gap**2
    x1 = I*x0
    x2 = x1 + 1
    x3 = p_1*p_2*(-g_1 + g_2)**2
    x4 = I*x3 + 1
    x5 = numpy.exp(-x1)
    x6 = x5/x4
    x7 = x2*x6
    return (1 - x7, -x0*x6 + x0*x7 + x2*x3*x5/x4**2,)


@formula
def moment_step(m_1, m_2, s_1, s_2, a_1, a_2, c_1, c_2, f, g_1, g_2, p_1, p_2, dt, drift, sigma, q, r, adapts):
    x0 = adapts*f
    x1 = 1 - x0
    x2 = x1*(a_1*p_1 + a_2*p_2)
    x3 = a_1*x0 + x2
    x4 = a_2*x0 + x2
    x5 = s_1**2
    x6 = sigma**2
    x7 = dt*x6
    x8 = 1 - f
    x9 = x8*(c_1*p_1 + c_2*p_2)
    x10 = 2*dt
    x11 = dt**2
    x12 = c_1**2
    x13 = a_1**2
    x14 = c_2**2
    x15 = a_2**2
    x16 = x1*(p_1*x13 + p_2*x15) + x8*(p_1*x12 + p_2*x14)
    x17 = s_2**2
    x18 = x12 + x13
    x19 = x14 + x15
    return (dt*(drift + g_1*x3) + m_1, dt*(drift + g_2*x4) + m_2, numpy.sqrt(g_1**2*x11*(f*x12 + x0*x13 + x16 - x3**2) + g_1*s_1*x10*(c_1*f + x9) + x5 + x7), numpy.sqrt(g_2**2*x11*(f*x14 + x0*x15 + x16 - x4**2) + g_2*s_2*x10*(c_2*f + x9) + x17 + x7), dt*(p_1*x18 + p_2*x19)/x6, dt*(p_1*(q*(m_1**2 + x5) + r*x18) + p_2*(q*(m_2**2 + x17) + r*x19)),)


@formula
def moment_adjoints(m_1, m_2, s_1, s_2, a_1, a_2, c_1, c_2, f, g_1, g_2, p_1, p_2, dt, drift, sigma, q, r, adapts, next_1, next_2, lam_m1, lam_m2, lam_s1, lam_s2, lam_I):
    x0 = 2*dt
    x1 = q*x0
    x2 = p_1*x1
    x3 = p_2*x1
    x4 = c_1*f
    x5 = 1 - f
    x6 = c_1*p_1
    x7 = c_2*p_2
    x8 = x6 + x7
    x9 = x5*x8
    x10 = dt*g_1
    x11 = lam_s1/next_1
    x12 = c_2*f
    x13 = dt*g_2
    x14 = lam_s2/next_2
    x15 = a_1*p_1
    x16 = r*x0
    x17 = lam_I/sigma**2
    x18 = x0*x17
    x19 = adapts*f
    x20 = 1 - x19
    x21 = p_1*x20
    x22 = lam_m2*x13
    x23 = lam_m1*x10
    x24 = 2*x21
    x25 = a_1*x24
    x26 = a_2*p_2
    x27 = x15 + x26
    x28 = x20*x27
    x29 = a_2*x19 + x28
    x30 = g_2**2
    x31 = dt**2
    x32 = (1/2)*x31
    x33 = x30*x32
    x34 = x14*x33
    x35 = a_1*x19
    x36 = 2*x19
    x37 = x28 + x35
    x38 = g_1**2
    x39 = x32*x38
    x40 = x11*x39
    x41 = 2*x26
    x42 = dt*x41
    x43 = p_2*x20
    x44 = x20*x41
    x45 = 2*x43
    x46 = p_1*x5
    x47 = s_2*x13
    x48 = x31*x5
    x49 = s_1*x10
    x50 = 2*x5
    x51 = p_2*x5
    x52 = a_1*adapts
    x53 = adapts*x27
    x54 = -x53
    x55 = a_2*adapts
    x56 = c_1**2
    x57 = -2*x53
    x58 = a_1**2
    x59 = a_2**2
    x60 = c_2**2
    x61 = adapts*(p_1*x58 + p_2*x59) + p_1*x56 + p_2*x60
    return (lam_m1 + m_1*x2, lam_m2 + m_2*x3, s_1*x2 + x11*(s_1 + x10*(x4 + x9)), s_2*x3 + x14*(s_2 + x13*(x12 + x9)), x15*x16 + x15*x18 + x21*x22 + x23*(x19 + x21) + x34*(-x24*x29 + x25) + x40*(x25 + 2*x35 - x37*(x24 + x36)), r*x42 + x17*x42 + x22*(x19 + x43) + x23*x43 + x34*(a_2*x36 - x29*(x36 + x45) + x44) + x40*(-x37*x45 + x44), x11*(x39*(2*x4 + x50*x6) + x49*(f + x46)) + x14*(x30*x48*x6 + x46*x47) + x16*x6 + x18*x6, x11*(x38*x48*x7 + x49*x51) + x14*(x33*(2*x12 + x50*x7) + x47*(f + x51)) + x16*x7 + x18*x7, x11*(x39*(adapts*x58 - x37*(2*x52 + x57) + x56 - x61) + x49*(c_1 - x8)) + x14*(x33*(adapts*x59 - x29*(2*x55 + x57) + x60 - x61) + x47*(c_2 - x8)) + x22*(x54 + x55) + x23*(x52 + x54),)
