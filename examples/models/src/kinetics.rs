//! Stiff chemical kinetics from the standard test sets.

use ode_runtime::ode_system;

ode_system! {
    /// An autocatalytic reaction whose rates span nine orders of magnitude.
    ///
    /// H. H. Robertson, The solution of a set of reaction rate equations, 1966.
    pub struct Robertson;
    param k1 = 0.04, k2 = 3e7, k3 = 1e4;
    state a = 1, b = 0, c = 0;

    let recombination = k3*b*c;
    da/dt = -k1*a + recombination;
    db/dt =  k1*a - recombination - k2*b^2;
    dc/dt =  k2*b^2;
}

ode_system! {
    /// HIRES: the response of a plant to high irradiance.
    ///
    /// E. Schäfer, J. Math. Biol. 2 (1975) 41-56.
    pub struct Hires;
    param k1 = 1.71, k2 = 0.43, k3 = 8.32, k4 = 0.69, k5 = 0.035, k6 = 8.32, k7 = 280, k8 = 0.69;
    param k9 = 0.69, oks = 0.0007;
    state y1 = 1, y2 = 0, y3 = 0, y4 = 0, y5 = 0, y6 = 0, y7 = 0, y8 = 0.0057;

    dy1/dt = -k1*y1 + k2*y2 + k6*y3 + oks;
    dy2/dt = k1*y1 - (k2 + k3)*y2;
    dy3/dt = -(k1 + k6)*y3 + k2*y4 + k5*y5;
    dy4/dt = k3*y2 + k1*y3 - (k2 + k4)*y4;
    dy5/dt = -(k1 + k5)*y5 + k2*(y6 + y7);
    dy6/dt = -k7*y6*y8 + k8*y4 + k1*y5 - k2*y6 + k8*y7;
    dy7/dt = k7*y6*y8 - (k2 + k8 + k9)*y7;
    dy8/dt = -k7*y6*y8 + (k2 + k8 + k9)*y7;
}

ode_system! {
    /// The oscillating Belousov-Zhabotinsky reaction.
    ///
    /// R. J. Field and R. M. Noyes, J. Chem. Phys. 60 (1974) 1877-1884.
    pub struct Oregonator;
    param s = 77.27, q = 8.375e-6, w = 0.161;
    state y1 = 1, y2 = 2, y3 = 3;

    dy1/dt = s*(y2 + y1*(1 - q*y1 - y2));
    dy2/dt = (y3 - (1 + y1)*y2)/s;
    dy3/dt = w*(y1 - y3);
}

ode_system! {
    /// E5: a pyrolysis in which `y2 - y3 - y4` stays zero.
    ///
    /// W. H. Enright, T. E. Hull and B. Lindberg, BIT 15 (1975) 10-48.
    pub struct E5;
    param A = 7.89e-10, B = 1.1e7, C = 1.13e3, M = 1e6;
    state y1 = 1.76e-3, y2 = 0, y3 = 0, y4 = 0;

    let r1 = A*y1;
    let r2 = B*y1*y3;
    let r3 = M*C*y2*y3;
    let r4 = C*y4;

    dy1/dt = -r1 - r2;
    dy2/dt = r1 - r3;
    // Grouped so that rounding disturbs the invariant least.
    dy3/dt = (r1 - r3) - (r2 - r4);
    dy4/dt = r2 - r4;
}

ode_system! {
    /// POLLU: 25 reactions of air pollution.
    ///
    /// The species are NO2, NO, O3P, O3, HO2, OH, HCHO, CO, ALD, MEO2, C2O3, CO2, PAN, CH3O, HNO3,
    /// O1D, SO2, SO4, NO3 and N2O5. J. G. Verwer, SIAM J. Sci. Comput. 15 (1994) 1243-1250.
    pub struct Pollu;
    param k1 = 0.35, k2 = 26.6, k3 = 1.23e4, k4 = 8.6e-4, k5 = 8.2e-4, k6 = 1.5e4, k7 = 1.3e-4;
    param k8 = 2.4e4, k9 = 1.65e4, k10 = 9e3, k11 = 0.022, k12 = 1.2e4, k13 = 1.88, k14 = 1.63e4;
    param k15 = 4.8e6, k16 = 3.5e-4, k17 = 0.0175, k18 = 1e8, k19 = 4.44e11, k20 = 1.24e3;
    param k21 = 2.1, k22 = 5.78, k23 = 0.0474, k24 = 1.78e3, k25 = 3.12;
    state y1 = 0, y2 = 0.2, y3 = 0, y4 = 0.04, y5 = 0, y6 = 0, y7 = 0.1, y8 = 0.3, y9 = 0.01;
    state y10 = 0, y11 = 0, y12 = 0, y13 = 0, y14 = 0, y15 = 0, y16 = 0, y17 = 0.007, y18 = 0;
    state y19 = 0, y20 = 0;

    let r1 = k1*y1;
    let r2 = k2*y2*y4;
    let r3 = k3*y5*y2;
    let r4 = k4*y7;
    let r5 = k5*y7;
    let r6 = k6*y7*y6;
    let r7 = k7*y9;
    let r8 = k8*y9*y6;
    let r9 = k9*y11*y2;
    let r10 = k10*y11*y1;
    let r11 = k11*y13;
    let r12 = k12*y10*y2;
    let r13 = k13*y14;
    let r14 = k14*y1*y6;
    let r15 = k15*y3;
    let r16 = k16*y4;
    let r17 = k17*y4;
    let r18 = k18*y16;
    let r19 = k19*y16;
    let r20 = k20*y17*y6;
    let r21 = k21*y19;
    let r22 = k22*y19;
    let r23 = k23*y1*y4;
    let r24 = k24*y19*y1;
    let r25 = k25*y20;

    dy1/dt = r2 + r3 + r9 + r11 + r12 + r22 + r25 - r1 - r10 - r14 - r23 - r24;
    dy2/dt = r1 + r21 - r2 - r3 - r9 - r12;
    dy3/dt = r1 + r17 + r19 + r22 - r15;
    dy4/dt = r15 - r2 - r16 - r17 - r23;
    dy5/dt = 2*r4 + r6 + r7 + r13 + r20 - r3;
    dy6/dt = r3 + 2*r18 - r6 - r8 - r14 - r20;
    dy7/dt = r13 - r4 - r5 - r6;
    dy8/dt = r4 + r5 + r6 + r7;
    dy9/dt = -r7 - r8;
    dy10/dt = r7 + r9 - r12;
    dy11/dt = r8 + r11 - r9 - r10;
    dy12/dt = r9;
    dy13/dt = r10 - r11;
    dy14/dt = r12 - r13;
    dy15/dt = r14;
    dy16/dt = r16 - r18 - r19;
    dy17/dt = -r20;
    dy18/dt = r20;
    dy19/dt = r23 + r25 - r21 - r22 - r24;
    dy20/dt = r24 - r25;
}

ode_system! {
    /// [`Pollu`] as its 25 reactions, with the species in the same order.
    pub struct PolluReactions;
    param k1 = 0.35, k2 = 26.6, k3 = 1.23e4, k4 = 8.6e-4, k5 = 8.2e-4, k6 = 1.5e4, k7 = 1.3e-4;
    param k8 = 2.4e4, k9 = 1.65e4, k10 = 9e3, k11 = 0.022, k12 = 1.2e4, k13 = 1.88, k14 = 1.63e4;
    param k15 = 4.8e6, k16 = 3.5e-4, k17 = 0.0175, k18 = 1e8, k19 = 4.44e11, k20 = 1.24e3;
    param k21 = 2.1, k22 = 5.78, k23 = 0.0474, k24 = 1.78e3, k25 = 3.12;
    state NO2 = 0, NO = 0.2, O3P = 0, O3 = 0.04, HO2 = 0, OH = 0, HCHO = 0.1, CO = 0.3, ALD = 0.01;
    state MEO2 = 0, C2O3 = 0, CO2 = 0, PAN = 0, CH3O = 0, HNO3 = 0, O1D = 0, SO2 = 0.007, SO4 = 0;
    state NO3 = 0, N2O5 = 0;

    NO2 -> NO + O3P: k1;
    NO + O3 -> NO2: k2;
    HO2 + NO -> NO2 + OH: k3;
    HCHO -> 2 HO2 + CO: k4;
    HCHO -> CO: k5;
    HCHO + OH -> HO2 + CO: k6;
    ALD -> MEO2 + HO2 + CO: k7;
    ALD + OH -> C2O3: k8;
    C2O3 + NO -> NO2 + MEO2 + CO2: k9;
    C2O3 + NO2 -> PAN: k10;
    PAN -> C2O3 + NO2: k11;
    MEO2 + NO -> CH3O + NO2: k12;
    CH3O -> HCHO + HO2: k13;
    NO2 + OH -> HNO3: k14;
    O3P -> O3: k15;
    O3 -> O1D: k16;
    O3 -> O3P: k17;
    O1D -> 2 OH: k18;
    O1D -> O3P: k19;
    SO2 + OH -> SO4 + HO2: k20;
    NO3 -> NO: k21;
    NO3 -> NO2 + O3P: k22;
    NO2 + O3 -> NO3: k23;
    NO3 + NO2 -> N2O5: k24;
    N2O5 -> NO3 + NO2: k25;
}
